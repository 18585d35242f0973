"""Results for people: text, pictures, a page and sheets."""

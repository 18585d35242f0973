"""`solve`, and one short file per method that composes the layers below."""

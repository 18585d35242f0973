"""Graph algorithms over plain arrays. Node 0 is the root. No IRP and no Pyomo."""

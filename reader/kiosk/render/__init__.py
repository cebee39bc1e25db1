"""Drawing what the viewer's models describe."""

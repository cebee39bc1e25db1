"""What a coordinator does to a prepared study."""

"""What any renderer needs: the picture as a value, and its wire format."""

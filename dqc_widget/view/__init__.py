"""The picture as a value, the widgets that show it, and figures and pages."""

"""The anywidget viewer, the ipywidgets controls and the pythreejs surface."""

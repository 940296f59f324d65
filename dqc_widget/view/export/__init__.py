"""The archive, HTML, images and the notebook snapshot."""

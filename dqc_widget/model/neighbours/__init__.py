"""Components, landmarks, neighbours and the map. Nothing here knows of clusters."""

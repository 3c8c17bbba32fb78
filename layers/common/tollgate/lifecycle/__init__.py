"""Creating and erasing what spans several wings."""

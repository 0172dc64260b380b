"""Results as Plotly figures. Colours are named, and the page fills them in from its theme."""

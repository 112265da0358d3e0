"""Rivers: where water comes from, and the nodes that it passes."""

"""The .ocp language: from text to a tree, from the tree to values, and from those to a Problem."""

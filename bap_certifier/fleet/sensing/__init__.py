"""What robots find on the floor: blockages, from their costmaps or from where they halt, and wrong poses."""

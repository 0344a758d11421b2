"""What the logger keeps on flash. Every change is atomic."""

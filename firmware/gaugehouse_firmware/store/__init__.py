"""What the logger keeps on flash, where every change is atomic. Start with `log`."""

"""Python uses nothing here. refits.pxd has what other modules do."""

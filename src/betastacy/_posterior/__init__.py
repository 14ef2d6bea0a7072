"""What a posterior's table gives with no sampling."""

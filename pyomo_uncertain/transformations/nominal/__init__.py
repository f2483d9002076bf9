"""Put beliefs on a model that was written without them."""

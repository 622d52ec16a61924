"""What `chemrx design` reports of the circuit that it keeps."""

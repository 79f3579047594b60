"""What all readers stand on: unpacking, decoding, detection, tokens and batches."""

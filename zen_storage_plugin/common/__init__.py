"""What all parts share: arrays, errors, files, words and the machine."""

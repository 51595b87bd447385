"""Programs that count the receivers who are alike, in place of naming them. This is the method `symmetric`."""

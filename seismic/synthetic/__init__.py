"""Made-up ground whose truth is known, to test the methods and the picks' resolution."""

"""Raw samples without their labels: from units to moments, and to the differences of pairs."""

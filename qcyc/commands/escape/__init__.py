"""`qcyc escape`: the time until a condition first holds, exactly or by simulation."""

"""Vasicek, CIR, Hull-White and G2++: bonds are exponentials of a state of one or two numbers."""

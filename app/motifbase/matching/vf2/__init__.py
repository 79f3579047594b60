"""The VF2 matcher, in the order of VF2++."""

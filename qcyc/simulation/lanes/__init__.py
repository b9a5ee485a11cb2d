"""What the batches and the leap share: SIMD vectors, random numbers, and one run in each lane."""

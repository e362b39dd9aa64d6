"""Impact studies: `jobs` starts one and works through its batches, `pricing` prices a batch, `results` sums them up."""

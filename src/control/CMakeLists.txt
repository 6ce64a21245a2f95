set(parvis_batch_size 6)
parvis_layer(control USES robot tracking optics)

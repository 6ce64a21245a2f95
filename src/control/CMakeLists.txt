parvis_layer(control USES robot tracking optics FOLDERS guard tick)

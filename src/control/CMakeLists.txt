parvis_layer(control USES robot tracking optics FOLDERS follow: guard: tick:guard)

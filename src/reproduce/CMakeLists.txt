parvis_layer(reproduce USES report)

parvis_layer(tasks USES control FOLDERS pick: catch:)

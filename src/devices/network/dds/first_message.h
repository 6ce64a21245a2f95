#pragma once

#include <dds/dds.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a reliable reader ask each writer that it finds later for what that has already sent it.
 *
 * A new writer may send before we have heard of it. Cyclone DDS then starts a volatile reader of
 * another vendor's writer at the next message, and the first is lost. A transient-local reader asks
 * for it, but does not match a volatile writer; no QoS gives both, so this sets the reader's flag.
 * It does nothing with a version of Cyclone DDS whose layout is not known here. */
void parvis_keep_first_messages(dds_entity_t reader);

#ifdef __cplusplus
}
#endif

#include "first_message.h"

#include <dds/version.h>

#if DDS_VERSION_MAJOR == 0 && DDS_VERSION_MINOR == 10

/* These headers are C only, and ddsi_endpoint.h needs the first two before it. */
#include <dds/ddsi/ddsi_entity.h>
#include <dds/ddsi/q_hbcontrol.h>

/* The rest. */
#include <dds/ddsi/ddsi_domaingv.h>
#include <dds/ddsi/ddsi_endpoint.h>
#include <dds/ddsi/ddsi_entity_index.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <dds/ddsi/ddsi_sertype.h>
#include <dds/ddsi/q_bswap.h>
#include <dds/ddsi/q_hbcontrol.h>
#include <dds/ddsi/q_thread.h>
#include <string.h>

/* A sample knows its domain, and the list of participants always has one: ourselves. */
static const struct ddsi_domaingv* domain_of(dds_entity_t entity) {
  const dds_entity_t list =
      dds_create_reader(dds_get_participant(entity), DDS_BUILTIN_TOPIC_DCPSPARTICIPANT, NULL, NULL);
  struct ddsi_serdata* sample = NULL;
  dds_sample_info_t info;
  const struct ddsi_domaingv* domain = NULL;
  if (dds_takecdr(list, &sample, 1, &info, DDS_ANY_STATE) == 1) {
    domain = ddsrt_atomic_ldvoidp(&sample->type->gv);
    ddsi_serdata_unref(sample);
  }
  dds_delete(list);
  return domain;
}

void parvis_keep_first_messages(dds_entity_t reader) {
  const struct ddsi_domaingv* domain = domain_of(reader);
  dds_guid_t on_wire;
  if (domain == NULL || dds_get_guid(reader, &on_wire) < 0) return;
  ddsi_guid_t guid;
  memcpy(&guid, on_wire.v, sizeof guid);
  guid = nn_ntoh_guid(guid);

  thread_state_awake(lookup_thread_state(), domain);
  struct ddsi_reader* inner = entidx_lookup_reader_guid(domain->entity_index, &guid);
  if (inner != NULL) {
    ddsrt_mutex_lock(&inner->e.lock);
    inner->handle_as_transient_local = 1;
    ddsrt_mutex_unlock(&inner->e.lock);
  }
  thread_state_asleep(lookup_thread_state());
}

#else

void parvis_keep_first_messages(dds_entity_t reader) { (void)reader; }

#endif

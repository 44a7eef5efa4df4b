/* Read a message as the bytes of its C struct, less the CRC. Print that CRC, and then the bytes that DDS would send. */
#include <dds/ddsi/ddsi_cdrstream.h>
#include <stdio.h>

#include "go2.h"

int main(void) {
    static uint32_t frame[sizeof(low_state) / 4];
    const size_t size = fread(frame, 1, sizeof frame, stdin) + 4;
    if (size != sizeof(low_command) && size != sizeof(low_state)) return 1;
    const dds_topic_descriptor_t *type =
        size == sizeof(low_command) ? &unitree_go_msg_dds__LowCmd__desc : &unitree_go_msg_dds__LowState__desc;
    printf("%u 00010000", frame[size / 4 - 1] = frame_crc(frame, size));
    dds_ostream_t stream;
    dds_ostream_init(&stream, 0, CDR_ENC_VERSION_1);
    dds_stream_write(&stream, (const char *)frame, type->m_ops);
    for (uint32_t i = 0; i < stream.m_index; i++) printf("%02x", stream.m_buffer[i]);
    return 0;
}

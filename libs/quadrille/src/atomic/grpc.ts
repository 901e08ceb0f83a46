import { fileURLToPath } from 'node:url';
import { GRPC } from './protocol.js';

/** Options for Nest's gRPC transport, as a server or a client, at an address such as `127.0.0.1:5000`. */
export function grpcOptions(url: string): {
  url: string;
  package: string;
  protoPath: string;
  channelOptions: Record<string, number>;
} {
  return {
    url,
    package: GRPC.package,
    protoPath: fileURLToPath(new URL('../../proto/atomic.proto', import.meta.url)),
    // By default a client waits up to two minutes before it connects again, and never gives up a stalled connection.
    channelOptions: {
      'grpc.max_reconnect_backoff_ms': 1000,
      'grpc.keepalive_time_ms': 2000,
      'grpc.keepalive_timeout_ms': 3000,
    },
  };
}

import type { Socket } from 'node:net';

/** Of a connection, or of the driver's wrapper around one. Its types leave it out. */
export function socketOf(connection: object): Socket {
  return 'connection' in connection
    ? socketOf(connection.connection as object)
    : (connection as { stream: Socket }).stream;
}

/** The driver's own `destroy` waits for the server, which may never answer. */
export function hangUp(connection: { destroy(): void }): void {
  const socket = socketOf(connection);
  connection.destroy();
  socket.destroy();
}

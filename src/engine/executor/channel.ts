/** A message is JSON with a `type`, and may carry bytes beside it. */
export interface Message {
  readonly type: string;
}

/** An ordered, two-way connection between the driver and one executor. */
export interface Channel<Out extends Message = Message, In extends Message = Message> {
  send(message: Out, payload?: Uint8Array): void;
  /** Call once. Messages that arrived earlier are delivered first. */
  listen(onMessage: (message: In, payload: Uint8Array) => void, onClose: () => void): void;
  close(): void;
}

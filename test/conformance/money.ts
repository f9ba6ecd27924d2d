export class Money {
  constructor(readonly cents) {}

  plus(other) {
    return new Money(this.cents + other.cents);
  }
}

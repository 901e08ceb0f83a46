import { Injectable } from '@nestjs/common';
import { Participant } from '../engine/participant.js';
import type { HealthReport } from '../model/health.js';

@Injectable()
export class QuadrilleHealth {
  /** @internal */
  constructor(private readonly participant: Participant) {}

  /** Whether events are being handled and published, and if not, why. It never rejects. */
  check(): Promise<HealthReport> {
    return this.participant.check();
  }
}

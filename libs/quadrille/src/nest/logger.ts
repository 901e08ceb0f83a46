import { Logger } from '@nestjs/common';

/** Writes wherever the application has told Nest to log. */
export const nestLogger = new Logger('Quadrille');

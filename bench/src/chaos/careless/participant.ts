// The process that runs the careless steps, with the library's default settings for sharing transactions.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { QuadrilleModule, QuadrilleTransport } from 'quadrille';
import { CARELESS, type ParticipantSettings } from './habits.js';
import { CarelessSteps, JOURNAL, Write } from './steps.js';

const { database, brokers, journal, takeoverAfter } = JSON.parse(process.env.SETTINGS!) as ParticipantSettings;

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'postgres',
      url: database,
      applicationName: CARELESS,
      entities: [Write],
      synchronize: true,
    }),
    QuadrilleModule.forRoot({ service: CARELESS, kafka: { brokers }, takeoverAfter }),
  ],
  controllers: [CarelessSteps],
  providers: [{ provide: JOURNAL, useValue: journal }],
})
class CarelessModule {}

const app = await NestFactory.create(CarelessModule, { logger: ['error', 'warn'] });
app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
await app.init();
await app.startAllMicroservices();
console.log('The participant has started.');

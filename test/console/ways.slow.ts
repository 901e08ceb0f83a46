// `trace` and the console on a flow, and on a branch that is in doubt.
import { Controller, Module } from '@nestjs/common';
import { Action, Outbox, QuadrilleModule } from 'quadrille';
import { findEvents, readTimelines } from 'quadrille/history';
import { joinManifests, loadManifests } from 'quadrille/manifests';
import { pg } from 'quadrille/pg';
import { startConsole } from '../../libs/quadrille-tools/src/console/console.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';
import { timelineText } from '../../libs/quadrille/src/cli/timeline-text.js';
import { courier, openDatabase, startService } from '../atomic/bank.js';
import { Asked, BOOKINGS, flowOf, supplierOf, trip } from '../flows/trip.js';
import { poolFor } from '../library/support/orms.js';
import { scenario } from '../library/support/rig.js';
import { launchBrowser, openWindow } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startExampleService } from '../support/example-service.js';
import { createDatabase } from '../support/servers.js';

const TOKEN = 'a token of thirty-two characters or more';

/** Nobody answers it. */
const visa = (name) => ({ name, deadline: 1 });

@Controller()
class Trips {
  @Action({ emits: [Asked] })
  ask() {}
}

scenario(
  'they show a flow as any saga, and what a branch in doubt blocks',
  async (rig) => {
    const services = {};
    const apps = [];
    const parts = {
      trips: [Trips, flowOf('flight', 'hotel', [visa('entry'), visa('exit')])],
      supplier: [supplierOf('flight', 'hotel')],
    };
    for (const [service, controllers] of Object.entries(parts)) {
      const database = await createDatabase();
      const pool = poolFor(database);
      rig.defer(() => pool.end());
      await pool.query(BOOKINGS);
      const pools = { module: class Pools {}, providers: [{ provide: 'pool', useValue: pool }], exports: ['pool'] };
      const options = { service, sagas: [trip], imports: [pools], database: pg('pool'), kafka: rig.kafka };
      @Module({ imports: [QuadrilleModule.forRoot(options)], controllers })
      class Service {}
      await startExampleService(Service, rig.kafka, apps, database);
      rig.defer(() => apps.pop().close());
      services[service] = { module: () => Service, database };
    }
    const choreography = joinManifests(await loadManifests({ services, root: '.' }));
    const there = await openDatabase(rig, 'postgres');
    const vault = await startService(rig, 'vault', there.url, { serves: true });
    const config = { services: { ...services, vault: { database: there.url } }, kafka: rig.kafka };
    const options = readOptions({ PORT: '0', DATABASE_URL: await createDatabase(), CONSOLE_TOKEN: TOKEN });
    const running = await startConsole({ config, choreography }, options);
    rig.defer(() => running.stop());

    await courier(rig, 'tcp', vault.address).call({ account: 'a', by: 1 });
    await apps[0].get(Outbox).transaction('porto', (tx) => tx.emit(Asked, { id: 'porto', refuse: ['hotel'] }));
    const trace = async (id) => {
      const events = await findEvents({ ...config, choreography }, id);
      const [timeline] = await readTimelines(running.context.system, new Map([[id, events]]), { choreography });
      return timelineText(timeline, false);
    };
    await eventually(async () => {
      const text = await trace('porto');
      expect(text).toMatch(/trip porto: compensated[^]*because of hotel\.full\. Compensated by supplier/);
      expect(text).toMatch(
        /TripFlow\.start[^]*TripFlow\.flightDone[^]*TripFlow\.hotelRefused[^]*TripFlow\.flightUndone/,
      );
    });

    await apps[0].get(Outbox).transaction('lima', (tx) => tx.emit(Asked, { id: 'lima' }));
    await eventually(async () =>
      expect(await trace('lima')).toContain('because of trip.entry.deadline or trip.exit.deadline.'),
    );

    const browser = await launchBrowser();
    rig.defer(() => browser.close());
    const { page, faults } = await openWindow(browser);
    await page.goto(`${running.url}/#${new URLSearchParams({ token: TOKEN, name: 'Ada' })}`);
    await page.getByText('The database of vault has branches in doubt.').first().waitFor();
    await page
      .getByText(/for teller to commit or roll back\. Locked: rows of accounts/)
      .first()
      .waitFor({ state: 'attached' });
    await page.goto(`${running.url}/sagas/porto`);
    await page
      .getByText(/because of hotel\.full/)
      .first()
      .waitFor();
    await page.getByText('TripFlow.hotelRefused').first().waitFor({ state: 'attached' });
    expect(faults).toEqual([]);
  },
  180_000,
);

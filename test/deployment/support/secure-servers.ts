import { serverUser } from '#tools/servers/unprivileged.js';
import { chownSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs, { type AclEntry, type Admin } from 'kafkajs';
import { freePort, startKafka, startPostgres, type Supervisor } from '#stack';
import type { TopicUse } from '../../../libs/quadrille/src/tools/manifest/topics.js';
import { makeCertificates } from './certificates.js';

/** Postgres that takes only TLS, and Kafka that takes only TLS with SCRAM and allows nothing until `allow` does. */
export async function startSecureServers(supervisor: Supervisor, kafkaPasswords: Record<string, string>) {
  const file = await makeCertificates(join(supervisor.dataDir, 'tls'));
  writeFileSync(
    file('server.pem'),
    readFileSync(file('server.key'), 'utf8') + readFileSync(file('server.crt'), 'utf8'),
  );
  writeFileSync(file('pg_hba.conf'), 'hostssl all all 127.0.0.1/32 scram-sha-256\n');
  if (serverUser) chownSync(file('server.key'), serverUser.uid, serverUser.gid);

  const adminAddress = `127.0.0.1:${await freePort()}`;
  const [postgres, kafka] = await Promise.all([
    startPostgres(supervisor, {
      settings: {
        fsync: 'off',
        ssl: 'on',
        ssl_cert_file: file('server.crt'),
        ssl_key_file: file('server.key'),
        hba_file: file('pg_hba.conf'),
      },
    }),
    startKafka(supervisor, {
      formatArgs: Object.entries(kafkaPasswords).map(
        ([name, password]) => `--add-scram=SCRAM-SHA-512=[name=${name},password=${password}]`,
      ),
      properties: ({ port, controllerPort }) => ({
        listeners: `SECURE://127.0.0.1:${port},CLIENT://${adminAddress},CONTROLLER://127.0.0.1:${controllerPort}`,
        'listener.security.protocol.map': 'SECURE:SASL_SSL,CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT',
        'sasl.enabled.mechanisms': 'SCRAM-SHA-512',
        'listener.name.secure.scram-sha-512.sasl.jaas.config':
          'org.apache.kafka.common.security.scram.ScramLoginModule required;',
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': file('server.pem'),
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        // The broker itself and the test's administrator, on the listeners that the apps are not told of.
        'super.users': 'User:ANONYMOUS',
      }),
    }),
  ]);
  return {
    postgres,
    kafka,
    ca: file('ca.crt'),
    strangerCa: file('stranger.crt'),
    allow: (use: TopicUse) => allow(adminAddress, use),
    deleteTopics: ({ topics }: TopicUse) =>
      asAdmin(adminAddress, (admin) => admin.deleteTopics({ topics: [...topics] })),
  };
}

/** Makes the topics, and grants exactly what docs/library/production.md lists. */
async function allow(broker: string, { topics, services }: TopicUse): Promise<void> {
  const { AclOperationTypes: operations, AclResourceTypes: types, ResourcePatternTypes: patterns } = kafkajs;
  const grant = (
    user: string,
    operation: 'READ' | 'WRITE' | 'DESCRIBE',
    type: 'TOPIC' | 'GROUP',
    names: readonly string[],
  ) =>
    names.map((name): AclEntry => ({
      principal: `User:${user}`,
      host: '*',
      permissionType: kafkajs.AclPermissionTypes.ALLOW,
      operation: operations[operation],
      resourceType: types[type],
      resourceName: name.replace(/(?<=.)\*$/, ''),
      resourcePatternType: /.\*$/.test(name) ? patterns.PREFIXED : patterns.LITERAL,
    }));
  const acl = [
    ...services.flatMap(({ service, reads, writes, groups, groupPrefixes }) => [
      ...grant(service, 'READ', 'TOPIC', reads),
      ...grant(service, 'READ', 'GROUP', [...groups, ...groupPrefixes.map((start) => `${start}*`)]),
      ...grant('relay', 'WRITE', 'TOPIC', writes),
      ...grant('console', 'DESCRIBE', 'GROUP', groups),
    ]),
    ...grant('console', 'READ', 'TOPIC', topics),
    ...grant('console', 'READ', 'GROUP', ['quadrille-console.*', 'quadrille-scan.*']),
  ];
  await asAdmin(broker, async (admin) => {
    await admin.createTopics({ topics: topics.map((topic) => ({ topic, numPartitions: 4 })), waitForLeaders: false });
    await admin.createAcls({ acl: [...new Map(acl.map((entry) => [JSON.stringify(entry), entry])).values()] });
  });
}

async function asAdmin(broker: string, use: (admin: Admin) => Promise<void>): Promise<void> {
  const admin = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING }).admin();
  await admin.connect();
  await use(admin).finally(() => admin.disconnect());
}

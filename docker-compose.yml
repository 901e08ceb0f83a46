# The whole marketplace on one machine, for trying it out: its passwords have defaults, and its ports are on loopback.
# docker-compose.production.yml takes the defaults away. See docs/marketplace/deployment.md.
name: quadrille

x-server: &server
  restart: unless-stopped
  logging: { driver: local }

x-image: &image
  image: quadrille-marketplace:0.1.0
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]

x-app: &app
  <<: [*server, *image]
  stop_grace_period: 30s
  depends_on:
    databases: { condition: service_completed_successfully }
    kafka: { condition: service_healthy }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:3000/health/ready').then((r) => process.exit(r.ok ? 0 : 1))"]
    interval: 15s
    timeout: 10s
    start_period: 2m

x-settings: &settings
  PUBLIC_URL: ${PUBLIC_URL:-http://localhost:8080}
  IDENTITY_URL: http://identity:3000
  KAFKA_BROKERS: kafka:9092
  OUTBOX_RELAY: worker
  CURRENCY: ${CURRENCY:-USD}
  LOG_LEVEL: ${LOG_LEVEL:-info}
  QUERY_TIMEOUT_MS: ${QUERY_TIMEOUT_MS:-}
  OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT-http://traces:4318}
  OTEL_METRICS_EXPORTER: ${OTEL_METRICS_EXPORTER:-none}

x-mail: &mail
  SMTP_URL: ${SMTP_URL:-smtp://mailbox:1025}
  MAIL_FROM: ${MAIL_FROM:-}

x-service-addresses: &service-addresses
  CATALOG_URL: http://catalog:3000
  ORDER_URL: http://order:3000
  INVENTORY_URL: http://inventory:3000
  PAYMENT_URL: http://payment:3000
  MERCHANT_URL: http://merchant:3000

# A job is each database's owner, which alone can read all of it, and must own what a restore makes.
x-job-settings: &job-settings
  <<: *settings
  IDENTITY_DATABASE_URL: postgres://quadrille_identity:${IDENTITY_DATABASE_PASSWORD:-identity}@postgres:5432/quadrille_identity
  CATALOG_DATABASE_URL: postgres://quadrille_catalog:${CATALOG_DATABASE_PASSWORD:-catalog}@postgres:5432/quadrille_catalog
  ORDER_DATABASE_URL: postgres://quadrille_order:${ORDER_DATABASE_PASSWORD:-order}@postgres:5432/quadrille_order
  INVENTORY_DATABASE_URL: postgres://quadrille_inventory:${INVENTORY_DATABASE_PASSWORD:-inventory}@postgres:5432/quadrille_inventory
  PAYMENT_DATABASE_URL: postgres://quadrille_payment:${PAYMENT_DATABASE_PASSWORD:-payment}@postgres:5432/quadrille_payment
  MERCHANT_DATABASE_URL: postgres://quadrille_merchant:${MERCHANT_DATABASE_PASSWORD:-merchant}@postgres:5432/quadrille_merchant
  NOTIFICATION_DATABASE_URL: postgres://quadrille_notification:${NOTIFICATION_DATABASE_PASSWORD:-notification}@postgres:5432/quadrille_notification
  TEST_PROVIDER_DATABASE_URL: postgres://quadrille_test_provider:${TEST_PROVIDER_DATABASE_PASSWORD:-test_provider}@postgres:5432/quadrille_test_provider

services:
  gateway:
    <<: *app
    command: [node, dist/apps/gateway/src/main.js]
    ports: ['127.0.0.1:8080:3000']
    environment:
      <<: [*settings, *service-addresses]
      RATE_LIMIT_PER_MINUTE: ${RATE_LIMIT_PER_MINUTE:-}
      TRUSTED_PROXIES: ${TRUSTED_PROXIES:-}

  identity:
    <<: *app
    command: [node, dist/apps/identity/src/main.js]
    environment:
      <<: [*settings, *mail]
      DATABASE_URL: postgres://quadrille_identity:${IDENTITY_DATABASE_PASSWORD:-identity}@postgres:5432/quadrille_identity
      IDENTITY_SECRET: ${IDENTITY_SECRET:-only-for-trying-out-on-this-machine}
      OIDC_CLIENTS: '[{"id": "console", "redirectUris": ["${CONSOLE_URL:-http://localhost:8081}/callback"]}]'
      ADMIN_EMAIL: ${ADMIN_EMAIL:-admin@example.com}
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:-try-quadrille}

  catalog:
    <<: *app
    command: [node, dist/apps/catalog/src/main.js]
    environment:
      <<: *settings
      DATABASE_URL: postgres://quadrille_catalog:${CATALOG_DATABASE_PASSWORD:-catalog}@postgres:5432/quadrille_catalog
      SEARCH_URL: http://search:9200

  order:
    <<: *app
    command: [node, dist/apps/order/src/main.js]
    environment:
      <<: *settings
      DATABASE_URL: postgres://quadrille_order:${ORDER_DATABASE_PASSWORD:-order}@postgres:5432/quadrille_order
      MAX_UNPAID_ORDERS: ${MAX_UNPAID_ORDERS:-}

  inventory:
    <<: *app
    command: [node, dist/apps/inventory/src/main.js]
    environment:
      <<: *settings
      DATABASE_URL: postgres://quadrille_inventory:${INVENTORY_DATABASE_PASSWORD:-inventory}@postgres:5432/quadrille_inventory

  payment:
    <<: *app
    command: [node, dist/apps/payment/src/main.js]
    environment:
      <<: *settings
      DATABASE_URL: postgres://quadrille_payment:${PAYMENT_DATABASE_PASSWORD:-payment}@postgres:5432/quadrille_payment
      TEST_PROVIDER_DATABASE_URL: postgres://quadrille_test_provider:${TEST_PROVIDER_DATABASE_PASSWORD:-test_provider}@postgres:5432/quadrille_test_provider
      ALLOW_TEST_PROVIDER: 'true'
      STRIPE_SECRET_KEY: ${STRIPE_SECRET_KEY:-}
      STRIPE_PUBLISHABLE_KEY: ${STRIPE_PUBLISHABLE_KEY:-}
      STRIPE_WEBHOOK_SECRET: ${STRIPE_WEBHOOK_SECRET:-}

  merchant:
    <<: *app
    command: [node, dist/apps/merchant/src/main.js]
    environment:
      <<: *settings
      DATABASE_URL: postgres://quadrille_merchant:${MERCHANT_DATABASE_PASSWORD:-merchant}@postgres:5432/quadrille_merchant

  notification:
    <<: *app
    command: [node, dist/apps/notification/src/main.js]
    environment:
      <<: [*settings, *mail]
      DATABASE_URL: postgres://quadrille_notification:${NOTIFICATION_DATABASE_PASSWORD:-notification}@postgres:5432/quadrille_notification

  relay:
    <<: *app
    command: [node, --max-semi-space-size=8, dist/apps/relay/src/main.js]
    environment:
      <<: *settings
      IDENTITY_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_identity
      CATALOG_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_catalog
      ORDER_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_order
      INVENTORY_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_inventory
      PAYMENT_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_payment
      MERCHANT_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_merchant
      NOTIFICATION_DATABASE_URL: postgres://quadrille_relay:${RELAY_DATABASE_PASSWORD:-relay}@postgres:5432/quadrille_notification

  console:
    <<: *app
    command: [node, dist/apps/console/src/main.js]
    ports: ['127.0.0.1:8081:3000']
    environment:
      <<: [*settings, *service-addresses]
      QUADRILLE_CONFIG: dist/quadrille.config.js
      CONSOLE_URL: ${CONSOLE_URL:-http://localhost:8081}
      CONSOLE_OIDC_ISSUER: ${PUBLIC_URL:-http://localhost:8080}
      CONSOLE_OIDC_INNER_URL: http://identity:3000
      NOTIFICATION_URL: http://notification:3000
      DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_console
      IDENTITY_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_identity
      CATALOG_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_catalog
      ORDER_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_order
      INVENTORY_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_inventory
      PAYMENT_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_payment
      MERCHANT_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_merchant
      NOTIFICATION_DATABASE_URL: postgres://quadrille_console:${CONSOLE_DATABASE_PASSWORD:-console}@postgres:5432/quadrille_notification

  # For one-off jobs: `docker compose run --rm tools audit`. It starts no app, since a restore has to come before them.
  tools:
    <<: *image
    profiles: [tools]
    command: [quadrille, status]
    depends_on:
      databases: { condition: service_completed_successfully }
      kafka: { condition: service_healthy }
    environment:
      <<: *job-settings
      STRIPE_SECRET_KEY: ${STRIPE_SECRET_KEY:-}
    volumes: [backups:/app/backups]

  # Runs when COMPOSE_PROFILES names it, as secrets.env does.
  backups:
    <<: [*server, *image]
    profiles: [backups]
    command: [backup, --every, '${BACKUP_INTERVAL_HOURS:-24}', --keep, '${BACKUPS_KEPT:-7}']
    depends_on:
      identity: { condition: service_healthy }
      catalog: { condition: service_healthy }
      order: { condition: service_healthy }
      inventory: { condition: service_healthy }
      payment: { condition: service_healthy }
      merchant: { condition: service_healthy }
      notification: { condition: service_healthy }
    environment: *job-settings
    volumes: [backups:/app/backups]
    healthcheck:
      test: [CMD, backup, --check, '${BACKUP_INTERVAL_HOURS:-24}']
      interval: 30s
      start_period: 10m

  # Makes each role and database, and ends. The image is built here, once for all the apps.
  databases:
    <<: *image
    build: .
    command: [node, dist/libs/stack/src/create-databases.js]
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      POSTGRES_URL: postgres://postgres:${POSTGRES_PASSWORD:-postgres}@postgres:5432/postgres
      IDENTITY_DATABASE_PASSWORD: ${IDENTITY_DATABASE_PASSWORD:-identity}
      CATALOG_DATABASE_PASSWORD: ${CATALOG_DATABASE_PASSWORD:-catalog}
      ORDER_DATABASE_PASSWORD: ${ORDER_DATABASE_PASSWORD:-order}
      INVENTORY_DATABASE_PASSWORD: ${INVENTORY_DATABASE_PASSWORD:-inventory}
      PAYMENT_DATABASE_PASSWORD: ${PAYMENT_DATABASE_PASSWORD:-payment}
      MERCHANT_DATABASE_PASSWORD: ${MERCHANT_DATABASE_PASSWORD:-merchant}
      NOTIFICATION_DATABASE_PASSWORD: ${NOTIFICATION_DATABASE_PASSWORD:-notification}
      TEST_PROVIDER_DATABASE_PASSWORD: ${TEST_PROVIDER_DATABASE_PASSWORD:-test_provider}
      RELAY_DATABASE_PASSWORD: ${RELAY_DATABASE_PASSWORD:-relay}
      CONSOLE_DATABASE_PASSWORD: ${CONSOLE_DATABASE_PASSWORD:-console}

  postgres:
    <<: *server
    image: postgres:17.12
    command: [postgres, -c, max_connections=300]
    shm_size: 256mb
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-postgres}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      # Over TCP, which the server that only initialises the volume does not listen on.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 5s
      start_period: 1m

  kafka:
    <<: *server
    image: apache/kafka:4.3.2
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data/log
      # Kafka deletes whole segments, so an event is kept for this long on top of the 7 days of retention.
      KAFKA_LOG_ROLL_HOURS: '24'
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, bash, -c, 'exec 3<>/dev/tcp/127.0.0.1/9092']
      interval: 5s
      start_period: 2m

  search:
    <<: *server
    image: elasticsearch:8.19.6
    environment:
      discovery.type: single-node
      xpack.security.enabled: 'false'
      ES_JAVA_OPTS: -Xms512m -Xmx512m
    volumes: [search:/usr/share/elasticsearch/data]
    healthcheck:
      test: [CMD, curl, --fail, --silent, 'http://127.0.0.1:9200/_cluster/health?wait_for_status=yellow&timeout=3s']
      interval: 10s
      start_period: 3m

  mailbox:
    <<: *server
    image: axllent/mailpit:v1.27.10
    ports: ['127.0.0.1:8025:8025']
    healthcheck:
      test: [CMD, /mailpit, readyz]
      interval: 10s

  traces:
    <<: *server
    image: jaegertracing/jaeger:2.10.0
    ports: ['127.0.0.1:16686:16686']
    healthcheck:
      test: [CMD, wget, --quiet, --spider, 'http://127.0.0.1:16686/']
      interval: 10s

volumes:
  postgres:
  kafka:
  search:
  backups:

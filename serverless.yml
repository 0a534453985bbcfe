# The stack is SERVICE-STAGE, so two projects in one account need different names.
service: ${file(infra/name.cjs):service}
frameworkVersion: "4"
configValidationMode: error

# Bundles the functions, lets each read the secrets it is given, and applies the indices after a deploy.
plugins:
  - tailrace/serverless

# A stage overrides `default`, and `--param name=value` overrides both.
# A secret is given as a reference, which is read at run time: ssm:/NAME, secretsmanager:NAME or an ARN.
params:
  default:
    url: ssm:/${self:service}/${sls:stage}/url
    cloudId: ""
    username: ""
    password: ""
    apiKey: ""
    ca: ""
    gzip: "false"
    domainArn: "" # An Amazon OpenSearch Service domain. Needed only if `url` does not show its name.
    sigv4Region: "" # Needed only if the domain has a custom host name.
    secretsKeyArn: "" # Needed only if the secrets are encrypted with a KMS key of your own.
    database: "" # postgres, mysql, mongodb or dynamodb. Needed only if the functions' imports do not show it.
    databaseUrl: ""
    streams: [] # The ARNs of DynamoDB streams. Each gets its trigger, and its table can be read.
    schemaRegistryUrl: "" # Needed only for Avro records.
    relay: false
    slot: ${self:service}_${sls:stage} # Names the relay's place in the log. A "-" becomes "_".
    prefix: ${sls:stage}-
    concurrency: 4 # How many batches the cluster gets at once.
    batchSize: 1000
    batchingWindow: 1 # Seconds. On a quiet queue any window can take 20; for none, set 0 and a batchSize of 10.
    logLevel: info
    logRetentionDays: 30
    slotLagAlarmBytes: 1073741824
    relayLagAlarmSeconds: 900 # In its place, for a database without slots.
    owedAlarmSeconds: 21600 # Longer than a load of all tables takes at reconcile's `rate`.
    # vpc:
    #   securityGroupIds: [sg-0123456789abcdef0]
    #   subnetIds: [subnet-0123456789abcdef0, subnet-0123456789abcdef1]
  prod:
    prefix: ""

custom:
  stack: ${self:service}-${sls:stage}
  tailrace:
    database: ${param:database}
    streams: ${param:streams}
    relay: ${param:relay}
    domainArn: ${param:domainArn}
    secretsKeyArn: ${param:secretsKeyArn}
  engine: &engine
    TAILRACE_URL: ${param:url}
    TAILRACE_CLOUD_ID: ${param:cloudId}
    TAILRACE_USERNAME: ${param:username}
    TAILRACE_PASSWORD: ${param:password}
    TAILRACE_API_KEY: ${param:apiKey}
    TAILRACE_CA: ${param:ca}
    TAILRACE_GZIP: ${param:gzip}
    TAILRACE_SIGV4_REGION: ${param:sigv4Region}

provider:
  name: aws
  runtime: nodejs24.x
  architecture: arm64
  memorySize: 512
  versionFunctions: false
  logRetentionInDays: ${param:logRetentionDays}
  vpc: ${param:vpc, null}
  environment:
    TAILRACE_STACK: ${self:custom.stack}
    TAILRACE_PREFIX: ${param:prefix}
    LOG_LEVEL: ${param:logLevel}

package:
  individually: true

functions:
  sync:
    handler: functions/sync.handler
    role: SyncRole
    memorySize: 1024
    timeout: 60 # The queue's VisibilityTimeout follows from this.
    environment:
      <<: *engine
      TAILRACE_DATABASE_URL: ${param:databaseUrl}
      TAILRACE_SCHEMA_REGISTRY_URL: ${param:schemaRegistryUrl}
      TAILRACE_QUEUE_URL: !Ref Queue
      TAILRACE_DEAD_LETTER_QUEUE_URL: !Ref DeadLetterQueue
    events:
      - sqs:
          arn: !GetAtt Queue.Arn
          batchSize: ${param:batchSize}
          maximumBatchingWindow: ${param:batchingWindow}
          maximumConcurrency: ${param:concurrency}
          functionResponseType: ReportBatchItemFailures # Without it, failed messages are deleted.

  apply:
    handler: functions/apply.handler
    role: ApplyRole
    timeout: 900
    environment:
      <<: *engine
      TAILRACE_DATABASE_URL: ${param:databaseUrl}

  # A scheduled run that fails is not retried: the next one carries on.
  rollover:
    handler: functions/rollover.handler
    role: RolloverRole
    timeout: 120
    maximumRetryAttempts: 0
    environment: *engine
    events:
      - schedule: rate(5 minutes)

  rebuild:
    handler: functions/rebuild.handler
    role: RebuildRole
    timeout: 300
    maximumRetryAttempts: 0
    environment: *engine
    events:
      - schedule: rate(5 minutes)

  expire:
    handler: functions/expire.handler
    role: ExpireRole
    timeout: 300
    maximumRetryAttempts: 0
    environment: *engine
    events:
      - schedule: rate(5 minutes)

  # One run works for up to 15 minutes. Those that start meanwhile report the metrics and leave.
  reconcile:
    handler: functions/reconcile.handler
    role: ReconcileRole
    timeout: 900
    maximumRetryAttempts: 0
    environment:
      <<: *engine
      TAILRACE_DATABASE_URL: ${param:databaseUrl}
      TAILRACE_SLOT: ${param:slot} # Left out unless `relay` is true.
      TAILRACE_QUEUE_URL: !Ref Queue
      TAILRACE_DEAD_LETTER_QUEUE_URL: !Ref DeadLetterQueue
    events:
      - schedule: rate(1 minute)

  # Left out, with all of infra/relay.yml, unless `relay` is true.
  # One run holds the slot for up to 15 minutes. Those that start meanwhile leave at once.
  # If it keeps its place in the control index, the plugin gives it the engine's variables.
  relay:
    handler: functions/relay.handler
    role: RelayRole
    timeout: 900
    maximumRetryAttempts: 0
    environment:
      TAILRACE_DATABASE_URL: ${param:databaseUrl}
      TAILRACE_SLOT: ${param:slot}
      TAILRACE_QUEUE_URL: !Ref Queue
    events:
      - schedule: rate(1 minute)

resources:
  - ${file(infra/queues.yml)}
  - ${file(infra/roles.yml)}
  - ${file(infra/alarms.yml)}
  - ${file(infra/dashboard.yml)}
  - ${file(infra/relay.yml)}

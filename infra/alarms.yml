# Each alarm has an entry of the same name in the runbook, in Tailrace's docs/operations.md.
Resources:
  AlarmTopic:
    Type: AWS::SNS::Topic

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: &alarm
        AlarmActions: [!Ref AlarmTopic]
        OKActions: [!Ref AlarmTopic]
        ComparisonOperator: GreaterThanThreshold
        TreatMissingData: notBreaching
      AlarmName: ${self:custom.stack}-DeadLetters
      AlarmDescription: >-
        Changes were rejected, so the indices differ from the database. Run `tailrace dlq list`, fix the
        cause, deploy, and run `tailrace dlq redrive`. Dead letters are lost after 14 days.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{ Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      TreatMissingData: ignore # SQS stops reporting on a queue that has been idle for hours.

  OldestMessageAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-OldestMessage
      AlarmDescription: >-
        A change has waited for over 15 minutes. If Retried is up, the sync function's log names the cause.
        If not, changes come faster than they are indexed: raise `concurrency` if the cluster has room.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{ Name: QueueName, Value: !GetAtt Queue.QueueName }]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 900

  # SQS leaves a message that was received three times out of the age of the oldest.
  RetriesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-Retries
      AlarmDescription: >-
        Changes have kept failing for 40 minutes, through no fault of their own. The sync function's log
        names the cause: an outage, credentials, a blocked index, or indices that were not applied.
      Namespace: Tailrace
      MetricName: Retried
      Dimensions: &stack [{ Name: Stack, Value: "${self:custom.stack}" }]
      Statistic: Sum
      Period: 1200 # Longer than the longest wait between two tries.
      EvaluationPeriods: 2
      Threshold: 0

  InFlightAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-InFlight
      AlarmDescription: >-
        So many messages are hidden that SQS may soon deliver none, for any index: its limit is about 120,000.
        The sync function's log names why they fail.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesNotVisible
      Dimensions: [{ Name: QueueName, Value: !GetAtt Queue.QueueName }]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 1
      Threshold: 90000

  FunctionErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-FunctionErrors
      AlarmDescription: >-
        A function crashed, timed out or could not start. Find which on the dashboard and read its log.
        If this began with a deploy, deploy the previous version. Messages wait in the queue meanwhile.
      Metrics:
        - { Id: total, Expression: SUM(METRICS()), Label: Errors }
        - Id: sync
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{ Name: FunctionName, Value: !Ref SyncLambdaFunction }]
        - Id: apply
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{ Name: FunctionName, Value: !Ref ApplyLambdaFunction }]
        - Id: rollover
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{ Name: FunctionName, Value: !Ref RolloverLambdaFunction }]
        - Id: rebuild
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{ Name: FunctionName, Value: !Ref RebuildLambdaFunction }]
        - Id: expire
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{ Name: FunctionName, Value: !Ref ExpireLambdaFunction }]
        - Id: reconcile
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{ Name: FunctionName, Value: !Ref ReconcileLambdaFunction }]
      EvaluationPeriods: 1
      Threshold: 0

  StaleSurgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-StaleSurge
      AlarmDescription: >-
        Most changes are outranked by what is already indexed. A replay does that harmlessly. But if the
        source's log has started again, new changes are being dropped: raise `epoch` as the runbook says.
      Metrics:
        - Id: share
          Label: Share of stale changes
          Expression: IF(stale >= 50, stale / (stale + FILL(applied, 0)), 0)
        - Id: stale
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric: { Namespace: Tailrace, MetricName: Stale, Dimensions: *stack }
        - Id: applied
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric: { Namespace: Tailrace, MetricName: Applied, Dimensions: *stack }
      EvaluationPeriods: 3
      Threshold: 0.5

  LifecycleStalledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-LifecycleStalled
      AlarmDescription: >-
        A rebuild or an expiry has stopped making progress, or a schedule is not running. Check the schedules,
        run `tailrace status`, and read the functions' logs. Searches and syncing go on meanwhile.
      Metrics:
        # A function that is not run cannot report that its job has stalled.
        - Id: stuck
          Label: Stalled jobs and stopped schedules
          Expression: >-
            FILL(stalled, 0) +
            IF(FILL(rollover, 0) * FILL(rebuild, 0) * FILL(expire, 0) * FILL(reconcile, 0) > 0, 0, 1)
        - Id: stalled
          ReturnData: false
          MetricStat:
            Stat: Maximum
            Period: 900
            Metric: { Namespace: Tailrace, MetricName: LifecycleStalled, Dimensions: *stack }
        - Id: rollover
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 900
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{ Name: FunctionName, Value: "${self:custom.stack}-rollover" }]
        - Id: rebuild
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 900
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{ Name: FunctionName, Value: "${self:custom.stack}-rebuild" }]
        - Id: expire
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 900
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{ Name: FunctionName, Value: "${self:custom.stack}-expire" }]
        - Id: reconcile
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 900
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{ Name: FunctionName, Value: "${self:custom.stack}-reconcile" }]
      EvaluationPeriods: 2
      Threshold: 0
      TreatMissingData: breaching

  LifecycleFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-LifecycleFailures
      AlarmDescription: >-
        Steps of rollover, rebuild, expiry or reconcile keep failing. Read those functions' logs for the index
        and the cause. Once it is removed, the next run carries on.
      Namespace: Tailrace
      MetricName: LifecycleFailures
      Dimensions: *stack
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 2
      Threshold: 0

  ReconcileStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-ReconcileStopped
      AlarmDescription: >-
        Reconcile would take many documents away, or switch to an index that lacks some, and waits for you.
        Run `tailrace status` for the reason. Check that `databaseUrl` is right before you force it.
      Namespace: Tailrace
      MetricName: ReconcileStopped
      Dimensions: *stack
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      TreatMissingData: ignore # A run that cannot read the cluster reports nothing, which must not clear it.

  OwedAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-OwedAge
      AlarmDescription: >-
        A backfill or a repair has been owed for too long, so an index still differs from the database.
        Run `tailrace status`, and read the reconcile function's log. If it is only slow, raise `rate`.
      Namespace: Tailrace
      MetricName: OwedAge
      Dimensions: *stack
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: ${param:owedAlarmSeconds}
      TreatMissingData: ignore

  PatrolOverdueAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-PatrolOverdue
      AlarmDescription: >-
        An index has not been compared with the database for three periods of `patrol`, so drift would go
        unseen. Run `tailrace status`. If the patrol is only slow, raise `rate` or lengthen `patrol`.
      Namespace: Tailrace
      MetricName: PatrolOverdue
      Dimensions: *stack
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      TreatMissingData: ignore

  RowsLeftOutAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-RowsLeftOut
      AlarmDescription: >-
        Reconcile could not index some rows, and they make no dead letters. Run `tailrace status` for an
        example. Correct the rows, the transformer or the mapping. The next whole comparison clears this.
      Namespace: Tailrace
      MetricName: RowsLeftOut
      Dimensions: *stack
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      TreatMissingData: ignore

  DriftRepairedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-DriftRepaired
      AlarmDescription: >-
        Documents differed from their rows, and reconcile has made them right. Something loses changes or
        writes to the index. Read the reconcile function's log for an example, and find the cause.
      Namespace: Tailrace
      MetricName: DriftRepaired
      Dimensions: *stack
      Statistic: Sum
      Period: 1200 # A run reports when it ends.
      EvaluationPeriods: 1
      Threshold: 0
      OKActions: []

Outputs:
  AlarmTopicArn:
    Value: !Ref AlarmTopic

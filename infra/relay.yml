# Resources whose names start with "Relay" are left out unless `relay` is true. Of the two alarms on its
# lag, the plugin keeps the one whose metric this database's relay reports.
Resources:
  RelayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: ${file(infra/roles.yml):Resources.SyncRole.Properties.AssumeRolePolicyDocument}
      Policies:
        - PolicyName: queues
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt Queue.Arn

  RelayErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: &alarm
        AlarmActions: [!Ref AlarmTopic]
        OKActions: [!Ref AlarmTopic]
        ComparisonOperator: GreaterThanThreshold
      AlarmName: ${self:custom.stack}-RelayErrors
      AlarmDescription: >-
        The relay keeps failing, so no changes reach the queue. Read its log for the cause. A replication slot
        keeps the changes meanwhile, and ever more of the database's disk. Another log keeps them until it expires.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref RelayLambdaFunction }]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      Threshold: 0
      TreatMissingData: notBreaching

  RelaySlotLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-SlotLag
      AlarmDescription: >-
        The replication slot holds back much of the database's log, or the relay has stopped reporting.
        Check the database's free disk first. Then run `tailrace status`, and read the relay's log.
      Namespace: Tailrace
      MetricName: SlotLag
      Dimensions: [{ Name: Stack, Value: "${self:custom.stack}" }]
      Statistic: Maximum
      Period: 1200 # A run reports when it ends.
      EvaluationPeriods: 1
      Threshold: ${param:slotLagAlarmBytes}
      TreatMissingData: breaching

  RelayLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-RelayLag
      AlarmDescription: >-
        The relay is far behind the database's log, or has stopped reporting. Run `tailrace status`, and read
        the relay's log. Changes that the database drops from its log before they are relayed need a repair.
      Namespace: Tailrace
      MetricName: RelayLag
      Dimensions: [{ Name: Stack, Value: "${self:custom.stack}" }]
      Statistic: Maximum
      Period: 1200
      EvaluationPeriods: 1
      Threshold: ${param:relayLagAlarmSeconds, 900}
      TreatMissingData: breaching

  RelaySlotRecreatedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *alarm
      AlarmName: ${self:custom.stack}-SlotRecreated
      AlarmDescription: >-
        The relay's place in the log was gone, so it started at the end, and the changes in between are
        missing. With `reconcile`, a repair is now owed, and the schedule does it. Without, run
        `tailrace verify --repair`. If a replication slot's positions started again, raise `epoch`.
      Namespace: Tailrace
      MetricName: SlotRecreated
      Dimensions: [{ Name: Stack, Value: "${self:custom.stack}" }]
      Statistic: Sum
      Period: 1200
      EvaluationPeriods: 1
      Threshold: 0
      TreatMissingData: notBreaching
      OKActions: []

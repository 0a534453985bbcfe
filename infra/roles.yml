# One role a function. The plugin adds what follows from a function's settings: its own log group, the
# secrets that its variables refer to, the OpenSearch domain, and network interfaces in a VPC.
Resources:
  SyncRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: &lambda
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              Service: lambda.amazonaws.com
            Action: sts:AssumeRole
      Policies:
        - PolicyName: queues
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action:
                  - sqs:ReceiveMessage
                  - sqs:DeleteMessage
                  - sqs:GetQueueAttributes
                  - sqs:ChangeMessageVisibility
                  - sqs:SendMessage
                Resource: !GetAtt Queue.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt DeadLetterQueue.Arn

  ReconcileRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda
      Policies:
        - PolicyName: queues
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:SendMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt Queue.Arn
              - Effect: Allow
                Action: sqs:GetQueueAttributes # For `status`.
                Resource: !GetAtt DeadLetterQueue.Arn

  ApplyRole: &plain
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda
  RolloverRole: *plain
  RebuildRole: *plain
  ExpireRole: *plain

Metadata:
  cfn-lint:
    config:
      # The framework writes a DependsOn for each role, which the function's reference already implies.
      ignore_checks: [W3005]

import { editDashboard } from './dashboard.ts';
import type { Service } from './service.ts';

/** As for the queue's oldest message. */
const THRESHOLD_MS = 900_000;

const TOPIC = [{ Ref: 'AlarmTopic' }];
const STACK = { Ref: 'AWS::StackName' };

const ALARM = {
  AlarmName: { 'Fn::Join': ['-', [STACK, 'StreamAge']] },
  AlarmDescription:
    "A stream's records have waited for over 15 minutes, and are lost after 24 hours. If Retried is up, the sync function's log names the cause. If not, changes come faster than they are indexed.",
  Namespace: 'AWS/Lambda',
  MetricName: 'IteratorAge',
  Dimensions: [{ Name: 'FunctionName', Value: { Ref: 'SyncLambdaFunction' } }],
  Statistic: 'Maximum',
  Period: 300,
  EvaluationPeriods: 1,
  ComparisonOperator: 'GreaterThanThreshold',
  Threshold: THRESHOLD_MS,
  TreatMissingData: 'notBreaching',
};

const WIDGET = {
  type: 'metric',
  width: 8,
  height: 6,
  properties: {
    title: 'Stream age',
    region: `\${AWS::Region}`,
    stat: 'Maximum',
    period: 60,
    metrics: [['AWS/Lambda', 'IteratorAge', 'FunctionName', `\${SyncLambdaFunction}`]],
  },
};

/** One alarm for all streams, since Lambda reports their age by function. A project's own `StreamAgeAlarm` stays. */
export function watchStreams(service: Service): void {
  const own = service.resources?.Resources;
  const Properties = { ...ALARM, ...(own?.AlarmTopic && { AlarmActions: TOPIC, OKActions: TOPIC }) };
  service.resources ??= {};
  service.resources.Resources = { StreamAgeAlarm: { Type: 'AWS::CloudWatch::Alarm', Properties }, ...own };
  editDashboard(service, (body) => body.replace(/\]\s*\}\s*$/, (end) => `, ${JSON.stringify(WIDGET)}${end}`));
}
